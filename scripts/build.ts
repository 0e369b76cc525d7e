import { rm } from "node:fs/promises";
import { packageFile } from "../cli/assets.ts";
import { buildDist } from "./dist.ts";

await rm(packageFile("dist"), { recursive: true, force: true });
await buildDist(packageFile("dist"));
