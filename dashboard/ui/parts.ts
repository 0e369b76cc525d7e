import { type Child, h, type Props } from "./dom.ts";
import { exact, relative } from "./format.ts";
import { type Tone, toneOf, words } from "./words.ts";

export const brand = () => h("h1", { class: "brand" }, "Hearthgate");

export const button = (label: string, onclick: () => void, props: Props = {}) =>
  h("button", { type: "button", onclick, ...props }, label);

export const badge = (code: string, tone: Tone = toneOf(code)) => h("span", { class: `badge ${tone}` }, words(code));

/** Text from outside, isolated so that its direction marks cannot reorder what stands beside it. */
export const isolated = (text: string) => h("bdi", {}, text);

/** Text whose parts in backticks are shown as code. */
export const withCode = (text: string) =>
  text.split("`").map((part, index) => (index % 2 ? h("code", {}, part) : part));

export const note = (...children: Child[]) => h("p", { class: "note" }, children);

export const empty = (...children: Child[]) => h("p", { class: "empty" }, children);

export const when = (time: string) => h("time", { datetime: time, title: exact(time) }, relative(time));

export const field = (label: string, control: HTMLElement) => h("label", { class: "field" }, label, control);

/** A bar of shares from 0 to 1. It repeats figures that stand beside it, so screen readers skip it. */
export function bar(...parts: [share: number, color: string][]): HTMLElement {
  const shown = parts.filter(([share]) => share > 0);
  return h(
    "div",
    { class: "bar", "aria-hidden": "true" },
    shown.map(([share, color]) => h("span", { style: `width:${Math.min(share, 1) * 100}%;background:var(${color})` })),
  );
}

/** A titled part of the page. It can take the focus, for links and for when a focused row goes away. */
export function section(id: string, title: string, control: Child, ...children: Child[]): HTMLElement {
  const header = h("header", {}, h("h2", { id: `${id}-title` }, title), control);
  return h("section", { id, tabindex: -1, "aria-labelledby": `${id}-title` }, header, children);
}
