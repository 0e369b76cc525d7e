import { type Concern, findConcerns, NO_CONCERNS } from "../../src/explain/concerns.ts";
import type { Snapshot } from "../snapshot.ts";
import { type Child, h } from "../ui/dom.ts";
import { isolated, note, withCode } from "../ui/parts.ts";
import type { Tone } from "../ui/words.ts";

/** What needs the owner's attention, each with its fix and a link to its section. */
export function attention(snapshot: Snapshot): HTMLElement {
  const concerns = findConcerns(snapshot, location.origin);
  const items = concerns.map(({ tone, text, section, fix }) => item(tone, text, section, fix && note(withCode(fix))));
  const list = items.length > 0 ? items : item("good", NO_CONCERNS, "health");
  return h("ul", { class: "attention", "aria-label": "Summary" }, list);
}

function item(tone: Tone, text: string, section: Concern["section"], fix?: Child): HTMLElement {
  return h("li", {}, h("a", { class: `badge ${tone}`, href: `#${section}` }, isolated(text)), fix);
}
