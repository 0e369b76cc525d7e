import type { Provider } from "../../config/types.ts";
import type { ChatRequest } from "../../shared/chat.ts";

export interface Recipient {
  provider: Provider["type"];
  cloud: boolean;
  model: string;
  stripTools: boolean;
}

export function shapeRequest(request: ChatRequest, _target: Recipient): ChatRequest {
  return { ...request };
}
