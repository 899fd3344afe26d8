# Tests a GMLC's failover. Put your image and command in the `gmlc` service, then:
#
#   mkdir -p results && ECLIPS_USER=$(id -u) docker compose run --rm gmlc
#
# That exits with the verdict, and leaves junit.xml, report.html and the journal in ./results.
# `docker compose down -v` clears up. To test an SMSC instead, clear up first, then set ECLIPS_SUITE=aml
# and ECLIPS_AML=true.

services:
  gmlc:
    # Your image. It needs nothing of ours: the volumes bring the runner and the certificates.
    image: ${ECLIPS_IMAGE:-eclips-sim}
    entrypoint: [/eclips/eclips-sim, run, "${ECLIPS_SUITE:-recommended}", --https, --]
    # Your command: it makes the GMLC place one call.
    command: [/eclips/eclips-sim, gmlc]
    user: ${ECLIPS_USER:-0}
    environment:
      ECLIPS_SIM_ATTACH: http://eclips-primary:8557
      ECLIPS_SIM_TOKEN: &token ${ECLIPS_TOKEN:-for-these-internal-networks-only}
      ECLIPS_SIM_JOURNAL: /results
      ECLIPS_SIM_JUNIT: /results/junit.xml
      ECLIPS_SIM_HTML: /results/report.html
      ECLIPS_SIM_SETTLE: ${ECLIPS_SETTLE:-3500ms}
      ECLIPS_SIM_TOLERANCE: ${ECLIPS_TOLERANCE:-250ms}
    volumes: [runner:/eclips:ro, certs:/certs:ro, ./results:/results]
    networks: [primary-vpn, secondary-vpn]
    healthcheck: {disable: true}
    depends_on:
      eclips: {condition: service_healthy}

  # One simulator on two networks, like the two VPNs of G557.5's Table 10.
  eclips:
    image: ${ECLIPS_IMAGE:-eclips-sim}
    environment:
      ECLIPS_SIM_PRIMARY: eclips-primary
      ECLIPS_SIM_SECONDARY: eclips-secondary
      ECLIPS_SIM_CERTS: /certs
      ECLIPS_SIM_EXACT: "true"
      ECLIPS_SIM_AML: ${ECLIPS_AML:-false}
      ECLIPS_SIM_TOKEN: *token
    cap_drop: [ALL]
    # DAC_OVERRIDE lets it read keys that belong to ECLIPS_USER.
    cap_add: [NET_RAW, DAC_OVERRIDE]
    # Docker fills a new volume from the image, so this one gets the eclips-sim binary.
    volumes: [runner:/bin, certs:/certs:ro]
    networks:
      primary-vpn: {aliases: [eclips-primary]}
      secondary-vpn: {aliases: [eclips-secondary]}
    depends_on:
      certs: {condition: service_completed_successfully}

  certs:
    image: ${ECLIPS_IMAGE:-eclips-sim}
    command: [certs, /tmp, --keep]
    user: ${ECLIPS_USER:-0}
    # Mounted over /tmp, the volume takes its mode, so that any user can write to it.
    volumes: [certs:/tmp]
    network_mode: none
    healthcheck: {disable: true}

networks:
  primary-vpn: {internal: true}
  secondary-vpn: {internal: true}

volumes:
  certs:
  runner:
