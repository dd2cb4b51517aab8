import { type Command, InvalidArgumentError } from 'commander';
import { withReadFlags } from '../ingest/flags.ts';
import type { IngestFlags } from '../ingest/ingest.ts';

function parseRate(text: string): number {
  if (Number(text) >= 0.001 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('Give the records a second, such as 1, 500 or 0.5.');
}

export function register(program: Command): void {
  const command = program
    .command('ingest')
    .description('send a file to a stream: through the gateway, or straight to the log if none answers')
    .argument('<stream>', 'such as events')
    .argument('<file>', 'JSON Lines, JSON, CSV or TSV, gzipped or not; - for standard input')
    .option('--rate <n>', 'send this many records a second', parseRate)
    .option('--follow', 'keep sending as the file grows or is rotated, until Ctrl-C')
    .option('--from-start', 'send everything, although an earlier send of this file was cut off');
  withReadFlags(command)
    .option('--json', 'print the reply that a POST of the whole file would get')
    .action(async (stream: string, file: string, flags: IngestFlags) => {
      await (await import('../ingest/ingest.ts')).ingest(stream, file, flags);
    });
}
