# A throwaway Fedora 6 for `make test-fedora`, with its OCFL in .fedora/data/ocfl-root. See docs/fedora.md.
services:
  fedora:
    image: fcrepo/fcrepo:6.5.2-tomcat9
    ports:
      - "127.0.0.1:8984:8080"
    environment:
      CATALINA_OPTS: >-
        -Dfcrepo.home=/usr/local/tomcat/fcrepo-home
        -Dfcrepo.persistence.defaultDigestAlgorithm=sha256
        -Dfcrepo.autoversioning.enabled=true
        -Dfcrepo.session.timeout=1800000
        -Dfcrepo.jms.enabled=false
      # Tomcat's default would hide the storage root from the tests.
      UMASK: "0000"
    volumes:
      - ./.fedora:/usr/local/tomcat/fcrepo-home
    healthcheck:
      test: ["CMD", "curl", "-fsI", "-u", "fedoraAdmin:fedoraAdmin", "http://localhost:8080/fcrepo/rest/"]
      interval: 5s
      retries: 60
