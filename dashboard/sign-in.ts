import { adminApi, isRefusal, messageOf } from "./api.ts";
import { h } from "./ui/dom.ts";
import { brand, field, note } from "./ui/parts.ts";

const WRONG_KEY = "That is not this gateway's admin key. A client key, such as HEARTHGATE_API_KEY, does not work here.";
const NOT_SENDABLE = /[^ -~]/;

export function showSignIn(signIn: (key: string) => void, reason = ""): void {
  // The input has no name, so that no form submission can put the key in a URL.
  const input = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const problem = h("p", { class: "problem", role: "alert" }, reason);
  const onsubmit = async (event: Event) => {
    event.preventDefault();
    const key = input.value.trim();
    problem.textContent = "";
    const fault = await faultOf(key);
    if (!input.isConnected) return;
    if (!fault) return signIn(key);
    problem.textContent = fault;
    input.select();
  };
  const form = h(
    "form",
    { class: "card", onsubmit },
    brand(),
    field("Admin key", input),
    problem,
    h("button", { type: "submit", class: "primary" }, "Open dashboard"),
    note(
      ["This is the secret ", h("code", {}, "HEARTHGATE_ADMIN_KEY"), ". "],
      "It is kept in this tab only, and sent to this gateway only.",
    ),
  );
  document.body.replaceChildren(h("main", { class: "sign-in" }, form));
  input.focus();
}

async function faultOf(key: string): Promise<string | undefined> {
  if (NOT_SENDABLE.test(key)) return "That holds a character that no key has, such as a curly quote. Copy it again.";
  return adminApi(key)("/events?limit=1").then(
    () => undefined,
    (error) => (isRefusal(error) ? WRONG_KEY : messageOf(error)),
  );
}
