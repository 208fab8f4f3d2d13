const SECRET_NAME =
  /passw|secret|token|credential|(api|access|account|private|encryption)[-_.]?key|jaas|auth-params|basic-auth|http-headers/i;

/** A key in an S3 URL may hold slashes. */
const URL_PASSWORD = /(:\/\/[^/:@\s]*:)(?:[^/@\s]+|(?<=s3[ap]?:\/\/[^/:@\s]*:)[^@\s]+)@/gi;

export const HIDDEN = '******';

/** Hides the value of a key that names a secret, and the password in any URL. */
export function redact(key: string, value: string): string {
  return SECRET_NAME.test(key) ? HIDDEN : value.replace(URL_PASSWORD, `$1${HIDDEN}@`);
}

/** The same for a job's `--key value` and `--key=value` arguments. */
export function redactArguments(args: readonly string[]): string[] {
  return args.map((word, index) => {
    const [, name, value] = /^(-[^=]+)=(.*)$/s.exec(word) ?? [];
    if (name !== undefined) return `${name}=${redact(name, value)}`;
    const previous = args[index - 1] ?? '';
    return redact(/^-[^=]+$/.test(previous) && !word.startsWith('--') ? previous : '', word);
  });
}
