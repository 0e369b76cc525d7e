import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const here = (name: string) => fileURLToPath(new URL(name, import.meta.url));

/** The page in its three parts: `html` has an empty `<style>` and an empty `<script>` for the other two. */
export async function buildDashboard(): Promise<{ html: string; script: string; style: string }> {
  const [html, script, style] = await Promise.all([
    readFile(here("index.html"), "utf8"),
    bundle("main.ts"),
    bundle("styles/index.css"),
  ]);
  return { html, script, style };
}

async function bundle(entry: string): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [here(entry)],
    bundle: true,
    minify: true,
    write: false,
    format: "esm",
    target: ["chrome111", "firefox115", "safari16.4"],
    logLevel: "error",
  });
  return outputFiles.map((file) => file.text).join("");
}
