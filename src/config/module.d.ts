declare module "hearthgate-config" {
  const config: import("./types.ts").Config;
  export default config;
}
