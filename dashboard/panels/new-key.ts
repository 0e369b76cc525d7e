import type { IssuedKey, NewClientKey } from "../../src/shared/admin-api.ts";
import type { ClientLimits } from "../../src/shared/client.ts";
import type { Controls } from "../snapshot.ts";
import { ask, openDialog } from "../ui/dialog.ts";
import { h, type Props } from "../ui/dom.ts";
import { button, field, isolated, note } from "../ui/parts.ts";

const LIMITS: [keyof ClientLimits, string, Props][] = [
  ["requests_per_minute", "Requests a minute", { min: 1 }],
  ["tokens_per_day", "Tokens a day", { min: 1 }],
  ["cloud_usd_per_day", "Cloud dollars a day", { min: 0, step: "any" }],
];

const choice = (box: HTMLInputElement, label: string) => h("label", { class: "choice" }, box, isolated(label));

export function askForNewKey(tierNames: string[], { api, changed }: Controls): void {
  const name = h("input", { required: true, autocomplete: "off", placeholder: "Laptop agent" });
  const days = h("input", { type: "number", min: 0, step: "any", placeholder: "Never" });
  const localOnly = h("input", { type: "checkbox" });
  const tiers = tierNames.map((value) => h("input", { type: "checkbox", value, checked: true }));
  const limits = LIMITS.map(([limit, label, props]) => {
    return { limit, label, input: h("input", { type: "number", placeholder: "No limit", ...props }) };
  });

  function request(): NewClientKey {
    const allowed = tiers.filter((box) => box.checked).map((box) => box.value);
    if (allowed.length === 0) throw new Error("Allow at least one tier.");
    const given = limits.filter(({ input }) => input.value);
    return {
      name: name.value.trim(),
      local_only: localOnly.checked,
      expires_in_days: days.value ? days.valueAsNumber : null,
      // With every box ticked, the key also gets the tiers that are added later.
      tiers: allowed.length < tiers.length ? allowed : null,
      limits: Object.fromEntries(given.map(({ limit, input }) => [limit, input.valueAsNumber])),
    };
  }

  const tierChoices = tiers.map((box) => choice(box, box.value));
  const limitFields = limits.map(({ label, input }) => field(label, input));
  ask({
    title: "New client key",
    body: [
      h("div", { class: "fields" }, field("Name", name), field("Expires in days", days)),
      choice(localOnly, "Local only: its prompts never reach a cloud provider"),
      h("fieldset", {}, h("legend", {}, "Tiers"), tierChoices),
      h("div", { class: "fields" }, limitFields),
    ],
    action: "Create key",
    submit: () => api<IssuedKey>("/keys", "POST", request()),
    done(issued) {
      showOnce(issued);
      changed(`Created the key ${issued.name}`);
    },
  });
}

function showOnce({ name, key }: IssuedKey): void {
  const secret = h("code", { class: "secret" }, key);
  const outcome = h("p", { class: "note", role: "status" });
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(key);
      outcome.textContent = "Copied.";
    } catch {
      // A page on plain HTTP has no clipboard.
      getSelection()?.selectAllChildren(secret);
      outcome.textContent = "The browser does not allow copying from here. The key is selected: copy it yourself.";
    }
  };
  const close = button("Done", () => dialog.close());
  const dialog = openDialog(
    "Copy the key now",
    h(
      "p",
      {},
      "The key for ",
      h("strong", {}, isolated(name)),
      " is shown only once. The gateway keeps just its hash.",
    ),
    secret,
    note("Base URL: ", h("code", {}, `${location.origin}/v1`)),
    h("footer", {}, outcome, close, button("Copy key", copy, { class: "primary", autofocus: true })),
  );
}
