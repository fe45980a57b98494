# Build from the top of the checkout: docker build -f docker/Dockerfile -t fenics-msy .
FROM debian:trixie-slim

COPY . /opt/fenics-msy
RUN ["bash", "/opt/fenics-msy/docker/build.sh"]

ENV PATH=/opt/fenics-msy/.venv/bin:$PATH
USER 1000
WORKDIR /work
EXPOSE 8650 8888

# Jupyter prints a fresh token at each start.
CMD ["jupyter", "lab", "--ip=0.0.0.0", "--port=8888", "--no-browser"]
