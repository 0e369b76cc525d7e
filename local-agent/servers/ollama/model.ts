import type { Supports } from "../../../src/config/types.ts";
import { field, isObject, type JsonObject } from "../../../src/shared/json.ts";
import { count } from "../../json-fields.ts";
import { ContextPlan } from "../context-plan.ts";
import type { DriverRequest, ModelFacts, ServerHost } from "../driver.ts";
import { neededTokens } from "../prompt-size.ts";

/** How a request is to run. Ollama reloads the model when either setting differs from the loaded one's. */
export interface LoadSettings {
  length: number;
  /** Whether Ollama may drop the start of a full context. It is on in a model that another program has loaded. */
  shift: boolean;
  needsLoad: boolean;
}

/** What is known about one version of one model. */
export class OllamaModel {
  readonly id: string;
  readonly digest: unknown;
  readonly plan: ContextPlan;
  facts: ModelFacts;
  family?: unknown;
  /** Ollama's MLX engine takes any prompt up to the trained length, and never reloads for `num_ctx`. */
  usesMlx = false;
  /** Its entry in /api/ps. */
  running?: JsonObject;
  loading = false;
  /** The length that the agent last loaded it with. */
  lastLoad?: number;

  constructor(id: string, digest: unknown, host: ServerHost) {
    this.id = id;
    this.digest = digest;
    this.plan = new ContextPlan(host);
    this.facts = { id };
  }

  get supports(): Supports | undefined {
    return this.facts.supports;
  }

  /** Older versions of Ollama do not tell it. */
  get loadedLength(): number | undefined {
    return this.running && (count(this.running.context_length) ?? this.lastLoad);
  }

  /** Takes the model's entry in /api/tags, and its /api/show. */
  describe(tag: JsonObject | undefined, shown: unknown): void {
    const capabilities = field(shown, "capabilities") ?? tag?.capabilities;
    const can = (what: string) => Array.isArray(capabilities) && capabilities.includes(what);
    const info = field(shown, "model_info");
    const architecture = field(info, "general.architecture");
    const number = (name: string) => count(field(info, `${architecture}.${name}`));
    this.family = field(tag?.details, "family") ?? architecture;
    this.usesMlx = field(tag?.details, "format") === "safetensors";
    this.plan.shape = {
      trainedLength: number("context_length") ?? count(field(tag?.details, "context_length")),
      ownLength: count(Number(/^num_ctx\s+(\d+)/m.exec(String(field(shown, "parameters")))?.[1])),
      sizeBytes: count(tag?.size),
      bytesPerToken: isObject(info) ? cacheBytesPerToken(number) : undefined,
    };
    this.facts = {
      id: this.id,
      sizeBytes: count(tag?.size),
      cloud: Boolean(tag?.remote_host) || /[:-]cloud$/.test(this.id) || undefined,
      ...(Array.isArray(capabilities) && {
        type: can("embedding") ? "embedding" : can("image") && !can("completion") ? "other" : "chat",
        supports: { tools: can("tools"), vision: can("vision"), thinking: can("thinking") },
      }),
    };
  }

  settingsFor(request: DriverRequest): LoadSettings {
    const loaded = this.loading ? undefined : this.loadedLength;
    const length = this.plan.choose(request, loaded);
    if (this.usesMlx) return { length, shift: false, needsLoad: loaded === undefined };
    if (length !== loaded) return { length, shift: false, needsLoad: true };
    if (length === this.lastLoad) return { length, shift: false, needsLoad: false };
    // Another program's load is kept as it is, while the context will not fill.
    const roomy = neededTokens(request) <= length;
    return { length, shift: roomy, needsLoad: !roomy };
  }
}

/** Keys and values of two bytes each, in each layer that attends to the whole context. */
function cacheBytesPerToken(number: (name: string) => number | undefined): number | undefined {
  const [layers, heads] = [number("block_count"), number("attention.head_count_kv")];
  const keySize =
    number("attention.key_length") ?? Number(number("embedding_length")) / Number(number("attention.head_count"));
  if (!layers || !heads || !keySize) return undefined;
  // Where there is a sliding window, at least every second layer uses it.
  const interval = number("full_attention_interval") ?? (number("attention.sliding_window") ? 2 : 1);
  return (layers / interval) * heads * (keySize + (number("attention.value_length") ?? keySize)) * 2;
}
