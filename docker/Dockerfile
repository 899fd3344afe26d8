# A static eclips-sim on `scratch`. From the project's root:
#
#   docker build -f docker/Dockerfile -t eclips-sim .
#
# `--build-arg BUILDER=IMAGE` compiles in another Rust image. `--target prebuilt` pulls and compiles
# nothing: it takes what docker/build-static.sh has left in docker/prebuilt.
ARG BUILDER=rust:1.95-bookworm

FROM scratch AS runtime
ENV PATH=/bin \
    ECLIPS_SIM_PRIMARY=0.0.0.0 \
    ECLIPS_SIM_SECONDARY=0.0.0.0 \
    ECLIPS_SIM_ADMIN=0.0.0.0:8557
# On one address the secondary moves to 50015 and 50016.
EXPOSE 50005 50006 50015 50016 8557
HEALTHCHECK --interval=2s --timeout=2s --start-period=2s CMD ["eclips-sim", "health"]
# It stays root, because Docker gives CAP_NET_RAW to no other user. It needs no other capability.
ENTRYPOINT ["eclips-sim"]
CMD ["serve"]

FROM runtime AS prebuilt
COPY docker/prebuilt/ /

FROM ${BUILDER} AS build
WORKDIR /source
COPY . .
RUN docker/build-static.sh /out

FROM runtime
COPY --from=build /out/ /
