// The build step of wrangler.toml: checks hearthgate.yaml, and writes it beside the Worker bundle.
import { reportFailure } from "../cli/cli-error.ts";
import { loadConfig } from "../cli/config-file.ts";
import { writeWorker } from "../cli/wrangler-config.ts";

try {
  await writeWorker(".hearthgate/build", loadConfig());
} catch (error) {
  reportFailure(error);
}
