import { isObject, type JsonObject, tryParse } from "../src/shared/json.ts";
import { SECOND } from "../src/shared/time.ts";
import { USER_AGENT } from "../src/shared/version.ts";
import { errorCode } from "./cli-error.ts";

export interface HttpReply {
  /** 0 where nothing answered. */
  status: number;
  /** The status, or why there is none. */
  outcome: string;
  /** Empty unless the body is a JSON object. */
  body: JsonObject;
}

interface Request {
  key?: string;
  headers?: Record<string, string>;
  body?: object;
  seconds?: number;
}

/** Never throws, and follows no redirect, which would carry the credentials along. */
export async function ask(url: string, { key, headers, body, seconds = 10 }: Request = {}): Promise<HttpReply> {
  try {
    const response = await fetch(url, {
      method: body ? "POST" : "GET",
      headers: {
        "content-type": "application/json",
        "user-agent": USER_AGENT,
        ...(key && { authorization: `Bearer ${key}` }),
        ...headers,
      },
      body: body && JSON.stringify(body),
      redirect: "manual",
      signal: AbortSignal.timeout(seconds * SECOND),
    });
    const parsed = tryParse(await response.text());
    return { status: response.status, outcome: String(response.status), body: isObject(parsed) ? parsed : {} };
  } catch (error) {
    const { name, cause } = error as Error;
    const outcome = name === "TimeoutError" ? `silent for ${seconds} s` : (errorCode(cause) ?? "no connection");
    return { status: 0, outcome, body: {} };
  }
}

export const refusalCode = ({ body }: HttpReply): unknown => isObject(body.error) && body.error.code;

export const isModelList = ({ status, body }: HttpReply): boolean => status === 200 && "data" in body;
