import { parseWindow } from '@kappa-mesh/core';
import { expect, it } from 'vitest';
import { Lateness, watermarkFor } from './lateness.ts';

const domains = [{ name: 'users', windows: [parseWindow({ size: '10s', watermark: '15s' })], versions: ['v1'] }];
const at = (...seconds: number[]) =>
  seconds.map((s, index) => ({ key: null, value: '', line: index + 1, timeMs: s * 1000 }));

it('foresees what the watermark will make late, and the watermark that would not', () => {
  const lateness = new Lateness({ domains, streamTimeMs: -Infinity });
  lateness.add(at(3, 24, 4, 25, 5));
  expect([lateness.late.get('users'), watermarkFor(lateness.behindMs)]).toEqual([1, '1m']);
});

it('starts from the stream time that the mesh has reached', () => {
  const lateness = new Lateness({ domains, streamTimeMs: 1e9 });
  lateness.add(at(1, 2, 3));
  expect([lateness.late.get('users'), watermarkFor(lateness.behindMs)]).toEqual([3, 'none']);
});

it('lets neither a fast clock nor a dead letter make others late', () => {
  const lateness = new Lateness({ domains, streamTimeMs: -Infinity });
  lateness.add(at(1200, 4000, 1), 0);
  expect(lateness).toMatchObject({ late: new Map(), future: 1, firstFutureLine: 2 });
});
