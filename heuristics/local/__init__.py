"""TS, VND, NF and DLS, from Lamghari and Dimitrakopoulos's network-flow paper."""
