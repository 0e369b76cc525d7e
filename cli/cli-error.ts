/** A failure that the user can put right. Its message is printed as it stands, with no stack. */
export class CliError extends Error {
  override readonly name = "CliError";
}

/** The `code` of a system error, such as ENOENT. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}

/** Prints a failure and marks the process as failed. Only a fault of Hearthgate's own shows its stack. */
export function reportFailure(error: unknown): void {
  console.error(error instanceof CliError ? error.message : error);
  process.exitCode = 1;
}
