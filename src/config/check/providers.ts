import type { JsonObject } from "../../shared/json.ts";
import { defaultLabel, typeOf } from "../resolve.ts";
import { keyName, type Problem, shown } from "./problem.ts";
import { maps, texts, type ValueAtPath } from "./select.ts";

const CLIENT_FIELDS = ["model", "messages", "tools", "stream", "n"];

/** What the schema cannot say of providers, their keys, their addresses and what they are sent. */
export function providerProblems(file: unknown): Problem[] {
  const where = <T>(found: ValueAtPath<T>[], explain: (found: ValueAtPath<T>) => string | false | undefined) =>
    found.flatMap((one) => {
      const message = explain(one);
      return message ? [{ path: one.path, message }] : [];
    });
  return [
    ...where(maps(file, "providers.*"), ({ path, value }) => {
      const addressed = Object.keys(value).some((key) => /url|binding/i.test(key));
      if (value.link === true) return linkMistake(value, addressed);
      if (addressed || typeOf(value, String(path[1])) === "openrouter") return undefined;
      return '"base_url" is missing. Add it, as `base_url: http://127.0.0.1:11434/v1`.';
    }),
    ...where(texts(file, "providers.*.base_url"), ({ value }) => urlMistake(value) ?? queryMistake(value)),
    ...where(texts(file, "events.webhook.url"), ({ value }) => urlMistake(value)),
    ...where(
      maps(file, "providers.*.error_rules"),
      ({ value }) => !value.status && !value.body_includes && 'matches nothing. Add "status" or "body_includes".',
    ),
    ...where(
      texts(file, "providers.*.keys.expires_at"),
      ({ value }) => !isDate(value) && "is not a date in the calendar. Write year-month-day, as in 2027-12-31.",
    ),
    ...where(maps(file, "tiers.*.params"), ({ value }) => {
      const field = CLIENT_FIELDS.find((name) => name in value);
      return field && `sets "${field}", which belongs to the request. Remove it.`;
    }),
    ...repeatedKeys(file),
  ];
}

function linkMistake({ type = "agent", access }: JsonObject, addressed: boolean): string | undefined {
  if (type !== "agent") return 'has "link", which only a local agent can use. Write `type: agent`.';
  return addressed || access
    ? 'has "link", so its Mac dials in. Remove "base_url", "binding" and "access".'
    : undefined;
}

function urlMistake(text: string): string | undefined {
  if (!/^https?:\/\//i.test(text)) return "is not a URL. Start it with http:// or https://.";
  if (/\s/.test(text) || !URL.canParse(text)) return "is not a valid URL. Check its host and port, and remove spaces.";
  const { username, password } = new URL(text);
  return username || password ? "holds a user name or password. Remove it: secrets belong in .dev.vars." : undefined;
}

function queryMistake(text: string): string | undefined {
  return /[?#]/.test(text) ? "has a query or fragment, which would not be sent. End it at the path." : undefined;
}

function isDate(text: string): boolean {
  // Date.parse turns 30 February into 2 March.
  const day = text.slice(0, 10);
  return !Number.isNaN(Date.parse(text)) && new Date(day).toJSON()?.startsWith(day);
}

function repeatedKeys(file: unknown): Problem[] {
  const seen = new Map<string, string>();
  return maps(file, "providers.*.keys").flatMap(({ path, value }) => {
    const fields = { label: value.label ?? defaultLabel(Number(path[3])), key_env: value.key_env };
    return Object.entries(fields).flatMap(([field, text]) => {
      if (typeof text !== "string") return [];
      const id = JSON.stringify([path[1], field, text]);
      const earlier = seen.get(id);
      seen.set(id, keyName(path.slice(2)));
      const message = `"${shown(text)}" is also the ${field} of ${earlier}. Give each key its own.`;
      return earlier ? [{ path: [...path, field], message }] : [];
    });
  });
}
