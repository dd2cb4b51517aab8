import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { beforeAll, expect, it } from 'vitest';

const PRELUDE = `
  import { average, count, derive, domain, drive, first, from, max, min, sum } from '../index.ts';
  import { taxis, trips } from './trips.fixture.ts';
  const all = from(trips);
  const windowed = all.window({ size: '10s', watermark: '15s' });
  const windows = windowed.groupBy('rider', 'city').aggregate({ count: count(), least: min('stops') });
  const mesh = drive(domain({ ...taxis, tables: { windows, totals: all.aggregate({ count: count() }) } }));
`;

const RIGHT = [
  "windowed.groupBy('rider').groupBy('shared').aggregate({ n: sum('stops'), m: max('rider'), f: first('city') })",
  "all.aggregate({ takings: sum('fare', { decimals: 2 }), share: average('shared') })",
  "all.filter((trip) => trip.stops > 1).window({ size: '1d', watermark: 'none', zone: 'Asia/Seoul' })",
  "all.map({ long: derive.boolean((trip) => trip.stops > 9) }).groupBy('long').aggregate({ count: count() })",
  "all.map({ rider: derive.integer((trip) => trip.rider.length) }).aggregate({ letters: sum('rider') })",
  "all.map({ town: derive.text((trip) => trip.city, { nullable: true }) }).groupBy('town')",
  "mesh.rows('windows') satisfies { start: number; rider: string; count: number; late: number; closed: boolean }[]",
];

/** With a part of what the compiler must say. */
const WRONG = [
  ["all.groupBy('ryder')", 'ryder'],
  ["windowed.groupBy('rider', 'town')", 'town'],
  ["all.aggregate({ total: sum('stop') })", 'stop'],
  ["all.aggregate({ least: min('price') })", 'price'],
  ["all.aggregate({ total: sum('rider') })", 'rider'],
  ["all.aggregate({ mean: average('city') })", 'city'],
  ["all.map({ stops: derive.text((trip) => trip.rider) }).aggregate({ total: sum('stops') })", 'stops'],
  ['all.filter((trip) => trip.length > 1)', 'length'],
  ['all.filter((trip) => trip.fare > 1)', "possibly 'null'"],
  ['all.map({ n: derive.integer((trip) => trip.miles) })', 'miles'],
  ['all.map({ n: derive.integer((trip) => trip.rider) })', "'string' is not assignable"],
  ['all.map({ town: derive.text((trip) => trip.city) })', 'null'],
  ["all.distinct('ticket')", 'ticket'],
  ["all.window({ size: '10 seconds', watermark: '0s' })", '10 seconds'],
  ["all.window({ size: '10s' })", 'watermark'],
  ["mesh.rows('window')", 'window'],
  ["mesh.rows('windows').map((row) => row.fare)", 'fare'],
  ["mesh.rows('windows').map((row) => row.least + 1)", "possibly 'null'"],
  ["mesh.rows('totals').map((row) => row.closed)", 'closed'],
] as const;

const complaints = new Map<string, string>();

// One program with a line for each case, because a compiler takes seconds to start.
beforeAll(() => {
  const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));
  const lines = [...PRELUDE.split('\n'), ...[...RIGHT, ...WRONG.map(([code]) => code)]];
  const file = path('declarations.ts');
  const { config } = ts.readConfigFile(path('../../../../tsconfig.base.json'), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, path('.'));
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => (name === file ? lines.join('\n') : ts.sys.readFile(name));
  const program = ts.createProgram([file], options, host);
  const source = program.getSourceFile(file);
  if (!source) throw new Error('The compiler did not read the declarations.');
  for (const { start = 0, messageText } of ts.getPreEmitDiagnostics(program, source)) {
    const line = lines[source.getLineAndCharacterOfPosition(start).line] ?? '';
    complaints.set(line, `${complaints.get(line) ?? ''}${ts.flattenDiagnosticMessageText(messageText, '\n')}\n`);
  }
});

it('compiles every right declaration', () => {
  expect([...complaints].filter(([line]) => !WRONG.some(([code]) => code === line))).toEqual([]);
});

it.each(WRONG)('does not compile %s', (code, complaint) => {
  expect(complaints.get(code)).toContain(complaint);
});
