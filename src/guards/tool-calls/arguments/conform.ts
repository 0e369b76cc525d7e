import type { JsonError } from "json-schema-library";
import { clip } from "../../../shared/clip.ts";
import { tryParse } from "../../../shared/json.ts";
import { LIMITS } from "../../../shared/limits.ts";
import { Fault } from "../fault.ts";
import { isDeeperThan } from "../json-values.ts";
import { declaredFields, describe } from "../schema/messages.ts";
import type { Validator } from "../schema/validator.ts";
import type { ValidationSettings } from "../settings.ts";
import { coerce } from "./coerce.ts";
import { type Reading, readLooseJson } from "./loose-json.ts";

const ERRORS_TOLD = 5;

/** Something that must be JSON of a certain shape: a call's arguments, or a structured answer. */
export interface Subject {
  /** For messages: "the arguments of read_file". */
  title: string;
  schema: unknown;
  validate: Validator;
  /** What the value holds, if it is only a wrapping. `fits` tells whether the schema takes it as it is. */
  unwrap?(value: unknown, fits: boolean): Reading | undefined;
}

export interface Conformed extends Reading {
  json: string;
}

/** The text itself if it is valid, else its one repair, else what is wrong with it. */
export function conform(json: string, subject: Subject, settings: ValidationSettings): Conformed | Fault {
  const value = tryParse(json);
  if (isDeeperThan(value, LIMITS.jsonDepth)) return new Fault(`the JSON in ${subject.title} is nested too deeply`);
  const asItIs = { json, value, repairs: [] };
  const checks = value !== undefined && (settings.validate_schema || settings.repair);
  let errors = checks ? subject.validate(json, value) : [];
  const fits = value !== undefined && errors.length === 0;
  if (fits && !(settings.repair && subject.unwrap?.(value, true))) return asItIs;

  const repaired = settings.repair ? repair(json, subject, fits) : undefined;
  if (repaired && (!repaired.errors.length || (!settings.validate_schema && repaired.repairs.length))) return repaired;
  if (fits) return asItIs;
  if (value === undefined && !repaired) return settings.validate_json ? notJson(json, subject) : asItIs;
  errors = repaired?.errors ?? errors;
  return settings.validate_schema ? misfit(errors, repaired ? repaired.value : value, subject) : asItIs;
}

function repair(json: string, subject: Subject, fits: boolean): (Conformed & { errors: JsonError[] }) | undefined {
  const reading = readLooseJson(json);
  if (!reading) return undefined;
  let { value, repairs } = reading;
  for (let layers = 0; layers < 4; layers++) {
    const inner = subject.unwrap?.(value, fits || !subject.validate(JSON.stringify(value)).length);
    if (!inner) break;
    [value, repairs] = [inner.value, [...repairs, ...inner.repairs]];
  }
  const coerced = coerce(value, subject.validate);
  return { ...coerced, json: JSON.stringify(coerced.value), repairs: [...repairs, ...coerced.repairs] };
}

function notJson(json: string, { title }: Subject): Fault {
  let complaint = "";
  try {
    JSON.parse(json);
  } catch (error) {
    complaint = `The parser said: ${clip((error as Error).message, 200)}. `;
  }
  return new Fault(`no valid JSON was found in ${title}`, `${complaint}Write exactly one complete JSON value.`);
}

function misfit(errors: JsonError[], value: unknown, { title, schema }: Subject): Fault {
  const declared = declaredFields(schema);
  const told = errors.slice(0, ERRORS_TOLD).map((error) => describe(error, value, declared));
  return new Fault(
    `in ${title}, ${told.map(({ problem }) => problem).join("; ")}`,
    `${told.map(({ detail }) => detail).join("")}The schema is ${clip(JSON.stringify(schema), 2000)}`,
  );
}
