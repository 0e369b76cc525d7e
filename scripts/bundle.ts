import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** The Worker as one module, which imports only its configuration. */
export async function bundleWorker(): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL("../src/index.ts", import.meta.url))],
    bundle: true,
    write: false,
    format: "esm",
    target: "esnext",
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:*", "hearthgate-config"],
    logLevel: "error",
  });
  return outputFiles.map((file) => file.text).join("");
}
