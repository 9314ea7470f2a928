"""The speed and memory of hdrvid beside its peers: python -m benchmarks"""
