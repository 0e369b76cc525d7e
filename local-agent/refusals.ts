// The errors that the agent itself answers with.
import { AGENT_ERRORS } from "../src/shared/agent-protocol.ts";
import { LIMITS, MIB } from "../src/shared/limits.ts";
import { ServerError } from "./server-error.ts";

const refusal = (status: number, code: string, message: string) =>
  new ServerError(status, { type: "agent_error", code, message }, status === 429 ? { "retry-after": "1" } : {});

export const invalidRequest = (message: string) => refusal(400, "invalid_request", message);

export const REFUSALS = {
  secret: refusal(401, AGENT_ERRORS.secret, "The agent's secret is missing or wrong."),
  route: refusal(404, "not_found", "The agent serves only chat completions, embeddings and the model list."),
  cannotCount: refusal(404, "not_found", "This model's server cannot count tokens."),
  tooLarge: refusal(413, "request_too_large", `The request body is over ${LIMITS.bodyBytes / MIB} MiB.`),
  badBody: invalidRequest("The request body must be a JSON object with a `model`."),
  loadsWeights: invalidRequest(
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
