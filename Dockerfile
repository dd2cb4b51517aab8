# One image for every service: run it with `node apps/NAME/src/main.ts`.
FROM node:24.11.1-bookworm-slim

WORKDIR /app
COPY . .
# Without scripts, because the only one that matters would fetch a second Node.
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund && npm cache clean --force

ENV NODE_ENV=production MESH_DATA=/tmp/mesh
USER node
EXPOSE 8080
CMD ["node", "apps/gateway/src/main.ts"]
