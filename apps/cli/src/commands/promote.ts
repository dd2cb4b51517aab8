import type { Command } from 'commander';
import { gateway } from '../gateway.ts';
import { type Output, printReply, versionsRoute } from '../versions/route.ts';

function promote(domain: string, version: string, output: Output): Promise<void> {
  const path = `${versionsRoute(domain, version)}/${version}/promote`;
  return printReply(output, gateway().json<{ previous: string }>(path, { method: 'POST' }), ({ previous }) =>
    previous === version
      ? `${domain} ${version} was active already.`
      : `${domain} ${version} is active. To roll back: mesh promote ${domain} ${previous}`,
  );
}

export function register(program: Command): void {
  program
    .command('promote')
    .description('switch every reader to a version that has caught up; promoting the old one rolls back')
    .argument('<domain>')
    .argument('<version>')
    .option('--json', 'print what POST /:domain/versions/:version/promote does')
    .action(promote);
}
