import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import { isObject } from "../src/shared/json.ts";

/** Says how a value misses the named schema of OpenAI's API description, or gives undefined where it fits. */
export type OpenApiCheck = (schemaName: string, value: unknown) => string | undefined;

export async function loadOpenApi(dataDir: string): Promise<OpenApiCheck> {
  const text = await readFile(join(dataDir, "openai-openapi.json"), "utf8");
  const { components } = JSON.parse(text, (_key, value: unknown) => modernise(value));
  const ajv = new Ajv2020({ strict: false, validateSchema: false, validateFormats: false });
  ajv.addSchema({ components }, "openai");
  return (schemaName, value) => {
    const fits = ajv.getSchema(`openai#/components/schemas/${schemaName}`);
    if (!fits) throw new Error(`openai-openapi.json has no schema named ${schemaName}.`);
    return fits(value) ? undefined : `${schemaName}: ${ajv.errorsText(fits.errors?.slice(0, 3))}`;
  };
}

/** The file mixes in OpenAPI 3.0's `nullable` and draft 2019's recursion keywords, which 2020-12 lacks. */
function modernise(value: unknown): unknown {
  if (!isObject(value)) return value;
  const { nullable, $recursiveAnchor: _anchor, $recursiveRef: _ref, ...schema } = value;
  return nullable === true ? { anyOf: [schema, { type: "null" }] } : schema;
}
