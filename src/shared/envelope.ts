import { Ajv, type ErrorObject } from "ajv";
import { GatewayError } from "./errors.ts";

// Tidying the generated code takes a third of the time to compile it, at every start of the Worker.
const ajv = new Ajv({ meta: false, validateSchema: false, strict: false, code: { optimize: false } });

/**
 * Makes a checker for a request body of a fixed shape; a misfit is a 400 that names the field.
 * Call it at a module's top level: Ajv compiles with `new Function`, which a Worker allows only while it starts.
 */
export function envelope<T>(schema: object): (body: unknown) => T {
  const fits = ajv.compile<T>(schema);
  return (body) => {
    if (fits(body)) return body;
    throw misfit(fits.errors?.[0]);
  };
}

function misfit(error: ErrorObject | undefined): GatewayError {
  const param = (error?.instancePath ?? "")
    .replace(/\/(\d+)/g, "[$1]")
    .replaceAll("/", ".")
    .slice(1, 200);
  const detail: unknown = error?.params.allowedValues ?? error?.params.additionalProperty;
  const problem = `${error?.message}${detail ? ` (${String(detail).slice(0, 200)})` : ""}`;
  const message = `${param ? `\`${param}\`` : "The request body"} ${problem}. Correct it and send the request again.`;
  return new GatewayError("invalid_request_error", message, param ? { param } : {});
}
