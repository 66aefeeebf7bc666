import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { invalid } from '../errors.ts';
import { decodeText } from '../formats/text.ts';

export interface PasswordOptions {
  passwordStdin?: boolean;
}

/** Asks at the terminal, without showing what is typed. */
async function ask(prompts: string[]): Promise<string[]> {
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: nowhere, terminal: true });
  const lines = terminal[Symbol.asyncIterator]();
  const answers: string[] = [];
  try {
    for (const prompt of prompts) {
      process.stderr.write(prompt);
      const line = await lines.next();
      process.stderr.write('\n');
      if (line.done) throw invalid('Cancelled.');
      answers.push(line.value);
    }
    return answers;
  } finally {
    terminal.close();
  }
}

/** A password is never an argument, where other users of the machine could see it. */
export async function readPassword({ passwordStdin }: PasswordOptions, twice: boolean): Promise<string> {
  if (passwordStdin) return decodeText(await buffer(process.stdin)).split(/\r\n?|\n/)[0]!;
  if (!process.stdin.isTTY)
    throw invalid('There is no terminal to ask for a password. Pipe it in, with --password-stdin.');
  const [password = '', again = password] = await ask(twice ? ['Password: ', 'Once more: '] : ['Password: ']);
  if (password !== again) throw invalid('The two passwords differ. Nothing was changed.');
  return password;
}
