import schema from "../../../hearthgate.schema.json" with { type: "json" };
import { own } from "../../shared/json.ts";

/** The keywords of hearthgate.schema.json that are read outside Ajv. */
export interface SchemaNode {
  $ref?: string;
  description?: string;
  type?: string | string[];
  enum?: string[];
  properties?: Record<string, SchemaNode>;
  additionalProperties?: boolean | SchemaNode;
  items?: SchemaNode;
  /** The one conditional: a tier is a list of targets, or one. */
  then?: SchemaNode;
  else?: SchemaNode;
  /** Editors show it too. */
  patternErrorMessage?: string;
  definitions?: Record<string, SchemaNode>;
}

export const SCHEMA: SchemaNode = schema;

/** What `node` asks of `value`, with references and conditionals followed. */
export function follow(node: SchemaNode, value?: unknown): SchemaNode {
  const next = node.$ref
    ? SCHEMA.definitions?.[node.$ref.replace("#/definitions/", "")]
    : node[Array.isArray(value) ? "then" : "else"];
  return next ? follow(next, value) : node;
}

export function childOf({ properties = {}, additionalProperties }: SchemaNode, key: string): SchemaNode | undefined {
  return typeof additionalProperties === "object" ? additionalProperties : own(properties, key);
}

/** Every map in which `key` is allowed, for a key that was written at the wrong depth. */
export function homesOf(key: string, from = SCHEMA, trail: string[] = []): string[] {
  const node = follow(from);
  if (node.items) return homesOf(key, node.items, trail);
  const { properties = {}, additionalProperties: entry } = node;
  if (typeof entry === "object") return homesOf(key, entry, [...trail, "NAME"]);
  const below = Object.entries(properties).flatMap(([name, child]) => homesOf(key, child, [...trail, name]));
  return own(properties, key) ? [trail.join("."), ...below] : below;
}
