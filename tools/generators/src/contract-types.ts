import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type AvroSchema, contract, type ValueType } from '@kappa-mesh/core';
import { format, resolveConfig } from 'prettier';

const TYPES: Record<ValueType, string> = {
  text: 'string',
  integer: 'number',
  decimal: 'number',
  boolean: 'boolean',
  time: 'number',
};

const comment = (text = ''): string => `/** ${text.replaceAll('*/', '* /')} */`;

function contractSource(schema: AvroSchema): string {
  const fields = contract(schema).fields.map(
    ({ name, type, nullable, doc }) =>
      `${comment(type === 'time' ? `${doc} Epoch milliseconds.` : doc)}\n${name}: ${TYPES[type]}${nullable ? ' | null' : ''};`,
  );
  const constant = schema.name.charAt(0).toLowerCase() + schema.name.slice(1);
  return `${comment(schema.doc)}\nexport interface ${schema.name} {\n${fields.join('\n')}\n}

    export const ${constant} = contract<${schema.name}>(${JSON.stringify(schema)});`;
}

/** The module that gives every `.avsc` file in a folder its type and its `Contract`. */
export async function contractTypes(folder: string): Promise<string> {
  const files = readdirSync(folder).filter((name) => name.endsWith('.avsc'));
  const schemas = files.sort().map((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')) as AvroSchema);
  const source = [
    "// Generated from the .avsc files by `npm run contracts`. Edit those.\nimport { contract } from '@kappa-mesh/core';",
    ...schemas.map(contractSource),
  ];
  return format(source.join('\n\n'), { ...(await resolveConfig(join(folder, 'src/index.ts'))), parser: 'typescript' });
}
