import { GatewayError } from "../../shared/errors.ts";
import type { Protocol } from "../types.ts";

export const responsesProtocol: Protocol = {
  name: "responses",
  parse() {
    throw new GatewayError("not_found_error", "This API is not served yet. Use /v1/chat/completions.");
  },
  errorBody: ({ type, message }) => ({ error: { type, message } }),
};
