global:
  scrape_interval: 10s
  evaluation_interval: 30s

rule_files: [alerts.yml]

scrape_configs:
  # One job a stream, named hushgraph or hushgraph-SOMETHING, with all its instances.
  - job_name: hushgraph
    static_configs:
      - targets: ["hushgraph:9464"]
