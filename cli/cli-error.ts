/** A failure that the user can put right. Its message is printed as it stands, with no stack. */
export class CliError extends Error {
  override readonly name = "CliError";
}

/** The `code` of a system error, such as ENOENT. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}
