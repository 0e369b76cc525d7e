import { isObject, tryParse } from "../src/shared/json.ts";

const TIMEOUT_MS = 20_000;

/** `status` is 0 where nothing answered. */
export class ApiError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** Calls a path under /admin. */
export type Api = <Answer>(path: string, method?: "POST" | "DELETE", body?: object) => Promise<Answer>;

export function adminApi(key: string): Api {
  return async <Answer>(path: string, method = "GET", body?: object) => {
    const { status, answer } = await fetch(`/admin${path}`, {
      method,
      headers: { authorization: `Bearer ${key}`, ...(body && { "content-type": "application/json" }) },
      body: body && JSON.stringify(body),
      cache: "no-store",
      redirect: "error",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
      .then(async (response) => ({ status: response.status, answer: tryParse(await response.text()) }))
      .catch(() => {
        throw new ApiError(0, "The gateway cannot be reached. Check that it is running and that you are online.");
      });
    if (status < 300 && isObject(answer)) return answer as Answer;
    const message = isObject(answer) && isObject(answer.error) && answer.error.message;
    throw new ApiError(status, message ? String(message) : `Something other than the gateway answered (${status}).`);
  };
}

export const isRefusal = (error: unknown) => error instanceof ApiError && [401, 403].includes(error.status);

export const messageOf = (error: unknown) => (error instanceof Error ? error.message : String(error));
