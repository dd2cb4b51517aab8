/** A domain's container, and the one that creates its database. The anchors are those of docker-compose.yml. */
export function composeServices(name: string, store: 'mysql' | 'mongodb'): string {
  const setting = name.toUpperCase();
  const login = `${name}:\${${setting}_STORE_PASSWORD:-${name}}`;
  const url =
    store === 'mysql'
      ? `mysql://${login}@mysql:3306/${name}?ssl=unverified`
      : `mongodb://${login}@mongodb:27017/${name}?replicaSet=rs0`;
  return `
  ${name}:
    <<: *service
    command: node apps/${name}/src/main.ts
    depends_on: { <<: *log, ${name}-store: { condition: service_completed_successfully } }
    environment:
      <<: *settings
      MESH_SERVICE_URL: http://${name}:8080
      ${setting}_STORE_URL: &${name}-url ${url}
  ${name}-store:
    <<: *create-store
    environment: { <<: *admins, STORE_URL: *${name}-url }
`;
}
