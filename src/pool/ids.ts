/** The lengths keep names that hold a slash from colliding. */
export const targetId = (provider: string, model: string): string => `${provider.length}:${provider}/${model}`;

/** Names a target together with one of its provider's keys. */
export const targetKeyId = (target: string, label: string): string => `${target.length}:${target}/${label}`;
