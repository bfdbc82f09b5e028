extends: monthly.yaml
surrender_value: 0%
