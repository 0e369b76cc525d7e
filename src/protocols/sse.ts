export const sseData = (value: unknown): string => `data: ${JSON.stringify(value)}\n\n`;

export const sseEvent = (name: string, value: unknown): string => `event: ${name}\n${sseData(value)}`;
