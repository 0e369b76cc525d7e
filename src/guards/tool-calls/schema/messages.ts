import type { JsonError } from "json-schema-library";
import { clip } from "../../../shared/clip.ts";

/** In place of the library's messages, which quote the value. Each follows the name of a field. */
export const MESSAGES = {
  "type-error": "has the wrong type",
  "enum-error": "is not one of the allowed values",
  "const-error": "is not the one allowed value",
  "pattern-error": "does not match its pattern",
  "required-property-error": "is required but missing",
  "missing-dependency-error": "is required with the other fields but missing",
  "no-additional-properties-error": "is not a known field",
  "invalid-property-name-error": "has a key that is not allowed",
  "minimum-error": "must be at least {{minimum}}",
  "maximum-error": "must be at most {{maximum}}",
  "exclusive-minimum-error": "must be greater than {{minimum}}",
  "exclusive-maximum-error": "must be less than {{maximum}}",
  "multiple-of-error": "must be a multiple of {{multipleOf}}",
  "min-length-error": "must have at least {{minLength}} characters",
  "min-length-one-error": "must not be empty",
  "max-length-error": "must have at most {{maxLength}} characters",
  "min-items-error": "must have at least {{minItems}} items",
  "min-items-one-error": "must not be empty",
  "max-items-error": "must have at most {{maximum}} items",
  "min-properties-error": "must have at least {{minProperties}} fields",
  "max-properties-error": "must have at most {{maxProperties}} fields",
  "unique-items-error": "must not hold the same item twice",
  "contains-error": "lacks a required kind of item",
  "contains-any-error": "must not be empty",
  "contains-min-error": "has too few items of a required kind",
  "contains-max-error": "has too many items of a limited kind",
  "multiple-one-of-error": "fits more than one branch of oneOf",
};

/** The error in words that quote no value, and what the schema wants instead. */
export function describe({ code, message, data }: JsonError): { problem: string; wanted: string } {
  const missing = code === "required-property-error" ? data.key : data.missingProperty;
  const path = [...data.pointer.split("/").slice(1), ...(missing === undefined ? [] : [missing])].join(".");
  const problem = `${path ? `\`${clip(path, 100)}\`` : "the top level"} ${message}`;
  const wanted: Record<string, unknown> = {
    "type-error": data.expected,
    "enum-error": data.schema?.enum,
    "const-error": data.expected,
    "pattern-error": data.pattern,
  };
  const expected = wanted[String(code)];
  return { problem, wanted: expected === undefined ? "" : ` (expected ${clip(JSON.stringify(expected), 400)})` };
}
