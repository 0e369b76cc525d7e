/** The built page, which the bundler provides from dashboard/build.ts. */
declare module "hearthgate-dashboard" {
  const page: { html: string; script: string; style: string };
  export default page;
}
