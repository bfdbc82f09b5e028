extends: yearly.yaml
name: monthly
projection: monthly
