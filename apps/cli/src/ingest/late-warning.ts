import { toIso } from '@kappa-mesh/core';
import { counted } from './console.ts';
import { type Lateness, watermarkFor } from './lateness.ts';
import type { Outlook, Watermarked } from './outlook.ts';

const listed = (names: string[]): string => new Intl.ListFormat('en-GB').format(names);

function unusedVersion({ versions }: Watermarked): string {
  let number = 2;
  while (versions.includes(`v${number}`)) number++;
  return `v${number}`;
}

function causeOf({ demo, streamTimeMs }: Outlook, { sawOlder }: Lateness): string {
  if (!sawOlder) return 'The input is not sorted by time; sort it before a first send.';
  const start = 'empty the mesh ("mesh reset" for an embedded one), start it with "mesh up --no-demo", and send';
  return demo
    ? `The demo's generators have moved stream time to now. For old files, ${start} them again.`
    : `The stream had already reached ${toIso(streamTimeMs)}, by newer records or by the demo's. ` +
        `To start afresh, ${start} the oldest file first.`;
}

/** The lines that give the count, the cause and the remedy; none if nothing was late. `late` is by domain. */
export function lateWarning(
  outlook: Outlook,
  lateness: Lateness,
  late: ReadonlyMap<string, number>,
  certainty: 'counted' | 'foreseen',
): string[] {
  const hit = outlook.domains.filter(({ name }) => (late.get(name) ?? 0) > 0);
  if (!hit[0]) return [];
  const byCount = Map.groupBy(hit, ({ name }) => Math.min(late.get(name) ?? 0, lateness.records));
  const counts = [...byCount].map(([count, domains]) => {
    const figure = `${count.toLocaleString('en-US')} of ${counted(lateness.records, 'record')}`;
    const where = listed(domains.map(({ name }) => name));
    return certainty === 'counted' ? `${figure} came late for ${where}` : `About ${figure} will be late for ${where}`;
  });
  const [{ name }] = hit;
  const version = unusedVersion(hit[0]);
  return [
    ...counts.map((count) => `${count}: they are in the column "late", and in no measure.`),
    causeOf(outlook, lateness),
    `To count them without sending again: "mesh reprocess ${name} ${version} --watermark ${watermarkFor(lateness.behindMs)}", ` +
      `then "mesh promote ${name} ${version}"${hit.length > 1 ? ', and so for the other domains' : ''}.`,
  ];
}

export const futureWarning = ({ future, firstFutureLine }: Lateness): string =>
  `Dated more than an hour ahead, and so bound for the dead letters: ${counted(future, 'record')}, ` +
  `the first on line ${firstFutureLine}. A wrong zone is the usual cause; --time-zone sets it.`;
