import { type Child, nodesOf, setAttribute } from "./dom.ts";

/**
 * Makes `parent` show `children`, keeping the nodes that are already there, and with them the reader's focus,
 * selection, scroll position and opened `<details>`. Nodes are matched by `data-key`, else by tag and order.
 */
export function patch(parent: Element, ...children: Child[]): void {
  const unused = new Map<string, Node[]>();
  for (const node of parent.childNodes) unused.set(identity(node), [...(unused.get(identity(node)) ?? []), node]);
  const wanted = nodesOf(children).map((fresh) => {
    const kept = unused.get(identity(fresh))?.shift();
    if (kept) update(kept, fresh);
    return kept ?? fresh;
  });
  for (const node of [...unused.values()].flat()) parent.removeChild(node);

  let next: Node | null = parent.firstChild;
  for (const node of wanted) {
    // Moving an element takes its focus away, so the others move around it.
    if (node === next || node.contains(document.activeElement)) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

const identity = (node: Node) => `${node.nodeName} ${node instanceof HTMLElement ? (node.dataset.key ?? "") : ""}`;

function update(kept: Node, fresh: Node): void {
  if (!(kept instanceof HTMLElement && fresh instanceof HTMLElement)) {
    if (kept.nodeValue !== fresh.nodeValue) kept.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of kept.getAttributeNames()) {
    if (name !== "open" && !fresh.hasAttribute(name)) kept.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (kept.getAttribute(name) !== value) setAttribute(kept, name, value);
  }
  kept.onclick = fresh.onclick;
  kept.ontoggle = fresh.ontoggle;
  patch(kept, [...fresh.childNodes]);
}
