import { AGENT_ERRORS } from "../src/shared/agent-protocol.ts";
import { LIMITS } from "../src/shared/limits.ts";

/** An error that the agent itself answers with. */
export interface Refusal {
  status: number;
  code: string;
  message: string;
}

const refusal = (status: number, code: string, message: string): Refusal => ({ status, code, message });

export const REFUSALS = {
  secret: refusal(401, AGENT_ERRORS.secret, "The agent's secret is missing or wrong."),
  route: refusal(404, "not_found", "The agent serves only chat completions, embeddings and the model list."),
  tooLarge: refusal(413, "request_too_large", `The request body is over ${LIMITS.bodyBytes / 2 ** 20} MiB.`),
  badBody: refusal(400, "invalid_request", "The request body must be a JSON object with a `model`."),
  loadsWeights: refusal(
    400,
    "invalid_request",
    "`adapters` and `draft_model` would make the model server load other files. Set them when starting the server.",
  ),
  unknownModel: refusal(404, AGENT_ERRORS.model, "Model not found: no model server on the Mac lists it."),
  busy: refusal(429, AGENT_ERRORS.busy, "Every slot and the queue on the Mac are taken. Try again shortly."),
  serverDown: refusal(503, AGENT_ERRORS.server, "The model server on the Mac does not answer."),
  stopping: refusal(503, AGENT_ERRORS.server, "The agent is shutting down."),
  brokeOff: refusal(
    503,
    "model_server_error",
    "The model server closed the connection before it had answered in full.",
  ),
  replyTooLarge: refusal(500, "model_server_error", "The model server's reply is too large."),
};
