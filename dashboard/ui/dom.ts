export type Child = Node | string | false | null | undefined | Child[];

type Handler = (event: Event) => void;

export interface Props {
  onclick?: Handler;
  onchange?: Handler;
  onsubmit?: Handler;
  ontoggle?: Handler;
  [attribute: string]: string | number | boolean | Handler | undefined;
}

/** Makes an element. A string is always a text node, so nothing that a user or a model wrote can become markup. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  props: Props = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(props)) {
    if (typeof value === "function") Reflect.set(element, name, value);
    else if (value !== undefined && value !== false) setAttribute(element, name, value === true ? "" : String(value));
  }
  element.append(...nodesOf(children));
  return element;
}

export function setAttribute(element: HTMLElement, name: string, value: string): void {
  // The content security policy refuses the style attribute, and allows the same through the object model.
  if (name === "style") element.style.cssText = value;
  else element.setAttribute(name, value);
}

export function nodesOf(child: Child): Node[] {
  if (Array.isArray(child)) return child.flatMap(nodesOf);
  if (!child) return [];
  return [typeof child === "string" ? document.createTextNode(child) : child];
}
