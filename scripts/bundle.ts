import { fileURLToPath } from "node:url";
import { build, type Plugin } from "esbuild";
import { buildDashboard } from "../dashboard/build.ts";

const dashboard: Plugin = {
  name: "dashboard",
  setup(bundler) {
    const page = buildDashboard();
    // A failure is reported where the module is loaded, not as an unhandled rejection before that.
    page.catch(() => {});
    bundler.onResolve({ filter: /^hearthgate-dashboard$/ }, ({ path }) => ({ path, namespace: "dashboard" }));
    bundler.onLoad({ filter: /./, namespace: "dashboard" }, async () => ({
      contents: JSON.stringify(await page),
      loader: "json",
    }));
  },
};

/** The Worker as one module, which imports only its configuration. */
export async function bundleWorker(): Promise<string> {
  const { outputFiles } = await build({
    absWorkingDir: fileURLToPath(new URL("..", import.meta.url)),
    entryPoints: ["src/index.ts"],
    bundle: true,
    write: false,
    format: "esm",
    target: "esnext",
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:*", "hearthgate-config"],
    plugins: [dashboard],
    logLevel: "error",
  });
  return outputFiles.map((file) => file.text).join("");
}
