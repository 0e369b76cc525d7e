import { remotes as metaSchemas } from "json-schema-library/remotes";
import { isObject, type JsonObject, own } from "../../../shared/json.ts";

/** A schema, with what it inherits from the schemas around it. */
export interface Located {
  schema: unknown;
  resource: Resource;
  draft: string | undefined;
}

/** A schema with an address of its own, and the names given inside it. */
export interface Resource {
  uri: string;
  root?: Located;
  anchors: Map<string, Located>;
  dynamicAnchors: Map<string, Located>;
}

export interface References {
  root: Located;
  /** A schema directly inside `parent`. */
  child(parent: Located, schema: unknown): Located;
  /** What a `$ref` points at, where that is in this schema or a meta-schema. Nothing is ever fetched. */
  resolve(from: Located, ref: string): Located | undefined;
}

const DATA_KEYWORDS = new Set(["const", "enum", "default", "examples"]);
const MAP_KEYWORDS = new Set(["properties", "patternProperties", "dependentSchemas", "$defs", "definitions"]);

/** Up to draft 7, a `$ref` hides the keywords beside it. */
export function refStandsAlone(schema: JsonObject, draft: string | undefined): boolean {
  return typeof schema.$ref === "string" && /draft-0\d/.test(draft ?? "");
}

export function indexReferences(schema: unknown): References {
  const resources = new Map<string, Resource>();
  const located = new Map<unknown, Located>();

  function resourceAt(uri: string): Resource {
    const resource = resources.get(uri) ?? { uri, anchors: new Map(), dynamicAnchors: new Map() };
    resources.set(uri, resource);
    return resource;
  }

  function locate(parent: Omit<Located, "schema">, schema: unknown): Located {
    if (!isObject(schema)) return { ...parent, schema };
    const known = located.get(schema);
    if (known) return known;
    // Pydantic 1 names no draft, but `definitions` gives it away.
    const assumed = parent.draft ?? (schema.definitions ? "draft-07" : undefined);
    const draft = typeof schema.$schema === "string" ? schema.$schema : assumed;
    const hasId = typeof schema.$id === "string" && !refStandsAlone(schema, draft);
    const id = hasId ? address(String(schema.$id), parent.resource.uri) : undefined;
    const resource = id ? resourceAt(id.uri) : parent.resource;
    const here = { schema, resource, draft };
    located.set(schema, here);
    resource.root ??= here;
    for (const name of [id?.fragment, schema.$anchor, schema.$dynamicAnchor])
      if (name && typeof name === "string") resource.anchors.set(name, here);
    if (typeof schema.$dynamicAnchor === "string") resource.dynamicAnchors.set(schema.$dynamicAnchor, here);
    for (const [keyword, value] of Object.entries(schema)) {
      if (DATA_KEYWORDS.has(keyword)) continue;
      const children = MAP_KEYWORDS.has(keyword) && isObject(value) ? Object.values(value) : [value].flat();
      for (const child of children) if (isObject(child)) locate(here, child);
    }
    return here;
  }

  function resolve(from: Located, ref: string): Located | undefined {
    const target = address(ref, from.resource.uri);
    if (!target) return undefined;
    const meta = metaSchemas.find(({ $id }) => $id?.replace("#", "") === target.uri);
    if (meta) locate({ resource: resourceAt(target.uri), draft: undefined }, meta);
    const resource = resources.get(target.uri);
    if (!resource?.root) return undefined;
    if (target.fragment && !target.fragment.startsWith("/")) return resource.anchors.get(target.fragment);
    const found = target.fragment.split("/").slice(1).reduce(descend, resource.root.schema);
    return found === undefined ? undefined : locate(resource.root, found);
  }

  const root = locate({ resource: resourceAt("schema://tool/root"), draft: undefined }, schema);
  return { root, child: locate, resolve };
}

function descend(value: unknown, step: string): unknown {
  if (typeof value !== "object" || value === null) return undefined;
  return own(value as JsonObject, step.replaceAll("~1", "/").replaceAll("~0", "~"));
}

function address(ref: string, base: string): { uri: string; fragment: string } | undefined {
  const [path = "", fragment = ""] = ref.split("#");
  try {
    return { uri: path ? new URL(path, base).href : base, fragment: decodeURIComponent(fragment) };
  } catch {
    return undefined;
  }
}
