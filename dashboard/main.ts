import { adminApi } from "./api.ts";
import { showOverview } from "./overview.ts";
import { showSignIn } from "./sign-in.ts";

const STORED_KEY = "hearthgate-admin-key";

/** Storage lasts as long as the tab. A browser that blocks it asks for the key again after a reload. */
function storage(): Storage | undefined {
  try {
    return sessionStorage;
  } catch {
    return undefined;
  }
}

function signIn(key: string): void {
  storage()?.setItem(STORED_KEY, key);
  showOverview(adminApi(key), signOut);
}

function signOut(reason?: string): void {
  storage()?.removeItem(STORED_KEY);
  showSignIn(signIn, reason);
}

const stored = storage()?.getItem(STORED_KEY);
if (stored) signIn(stored);
else signOut();
