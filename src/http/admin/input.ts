// Reads the bodies and query strings of admin requests. An unknown name is refused: a mistyped limit must not be read
// as no limit.
import { envelope } from "../../shared/envelope.ts";
import { GatewayError } from "../../shared/errors.ts";
import { readJson } from "../read-body.ts";

/** Call at a module's top level, as `envelope` asks. A request without a body counts as `{}`. */
export function bodyOf<T>(properties: object, required: string[] = []): (request: Request) => Promise<T> {
  const check = envelope<T>({ type: "object", properties, required, additionalProperties: false });
  return async (request) =>
    check(request.body && request.headers.get("content-length") !== "0" ? await readJson(request) : {});
}

export function invalid(param: string, problem: string): GatewayError {
  return new GatewayError("invalid_request_error", `\`${param}\` ${problem}.`, { param });
}

type Reader<T> = (text: string, param: string) => T;

export function readQuery<Readers extends Record<string, Reader<unknown>>>(
  query: Record<string, string | undefined>,
  readers: Readers,
): { [Name in keyof Readers]?: ReturnType<Readers[Name]> } {
  const names = Object.keys(readers);
  const stray = Object.keys(query).find((name) => !names.includes(name));
  if (stray !== undefined) throw invalid(stray.slice(0, 100), `is not a parameter here. Use ${names.join(", ")}`);
  const given = Object.entries(readers).flatMap(([name, read]) =>
    query[name] ? [[name, read(query[name], name)]] : [],
  );
  return Object.fromEntries(given);
}

export const anyText: Reader<string> = (text) => text;

export function integer(min: number, max = Number.MAX_SAFE_INTEGER): Reader<number> {
  return (text, param) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw invalid(param, `must be a whole number from ${min} to ${max}`);
  };
}

export function oneOf<T extends string>(choices: readonly T[]): Reader<T> {
  return (text, param) => {
    const choice = choices.find((candidate) => candidate === text);
    if (choice === undefined) throw invalid(param, `must be one of ${choices.join(", ")}`);
    return choice;
  };
}

/** As epoch milliseconds. */
export const time: Reader<number> = (text, param) => {
  const parsed = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(parsed)) throw invalid(param, "must be a time such as 2027-01-31T09:00:00Z");
  return parsed;
};
