import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { isObject } from "../src/shared/json.ts";
import { asking, CHAT } from "./chat.ts";
import { allOf, type Figure, withGateway } from "./harness.ts";

interface Group {
  description: string;
  schema: unknown;
  tests: { description: string; data: unknown; valid: boolean }[];
}

const DRAFTS = {
  draft7: "http://json-schema.org/draft-07/schema#",
  "draft2020-12": "https://json-schema.org/draft/2020-12/schema",
};
const MISSES_ALLOWED = 10;

/** Each case is asked for as structured output, which has the validator of tool calls and takes any JSON value. */
export async function schemaSuite(dataDir: string): Promise<Figure[]> {
  const groups = await readGroups(join(dataDir, "json-schema-suite"));
  return withGateway({ tool_validation: { repair: false, max_retries: 0 } }, async ({ send }) => {
    const misses: string[] = [];
    for (const { description, schema, tests } of groups) {
      const request = asking({ response_format: { type: "json_schema", json_schema: { name: "case", schema } } });
      for (const test of tests) {
        const { status } = await send(
          CHAT,
          request,
          [{ message: { content: JSON.stringify(test.data) } }],
          "schema-suite",
        );
        if (status !== (test.valid ? 200 : 422)) misses.push(`${description}: ${test.description} (${status})`);
      }
    }
    const cases = groups.flatMap(({ tests }) => tests).length;
    return [{ ...allOf("cases judged right", cases, misses), atLeast: cases - MISSES_ALLOWED }];
  });
}

async function readGroups(suiteDir: string): Promise<Group[]> {
  const groups: Group[] = [];
  for (const [draft, $schema] of Object.entries(DRAFTS))
    for (const file of await readdir(join(suiteDir, draft)))
      for (const group of JSON.parse(await readFile(join(suiteDir, draft, file), "utf8")) as Group[]) {
        const schema = isObject(group.schema) ? { $schema, ...group.schema } : group.schema;
        groups.push({ ...group, schema, description: `${draft}/${file}: ${group.description}` });
      }
  // These need the suite's own server for remote schemas.
  return groups.filter((group) => !JSON.stringify(group).includes("localhost:1234"));
}
