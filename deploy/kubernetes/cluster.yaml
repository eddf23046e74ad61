# A standing cluster for the Dask operator, with mutual TLS and no port outside Kubernetes.
# It needs the secrets dmc-tls and dmc-s3, and the image in a registry of yours.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: dmc
spec:
  worker:
    replicas: 4
    spec:
      automountServiceAccountToken: false
      securityContext: &user
        runAsNonRoot: true
        runAsUser: 1000
        fsGroup: 1000
        seccompProfile: {type: RuntimeDefault}
      volumes: &volumes
        - {name: tls, secret: {secretName: dmc-tls, defaultMode: 288}}  # 0440
        - {name: tmp, emptyDir: {}}
      containers:
        - name: worker
          image: &image dmc:0.2.0
          # Keep --memory-limit at the container's limit, which Dask would divide by the
          # node's cores.
          command:
            [dask, worker, $(DASK_SCHEDULER_ADDRESS), --name, $(DASK_WORKER_NAME),
             --nthreads, "1", --memory-limit, 2GiB,
             --no-dashboard, --dashboard-address, "127.0.0.1:0",
             --tls-ca-file, tls/ca.crt, --tls-cert, tls/tls.crt, --tls-key, tls/tls.key]
          env:
            # The operator's own value begins with tcp://.
            - {name: DASK_SCHEDULER_ADDRESS, value: "tls://dmc-scheduler:8786"}
          envFrom: &s3
            - secretRef: {name: dmc-s3}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext: &confined
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts: &mounts
            - {name: tls, mountPath: /work/tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
  scheduler:
    spec:
      automountServiceAccountToken: false
      securityContext: *user
      volumes: *volumes
      containers:
        - name: scheduler
          image: *image
          command:
            [dask, scheduler, --host, "tls://$(POD_IP):8786",
             --no-dashboard, --dashboard-address, "127.0.0.1:0",
             --tls-ca-file, tls/ca.crt, --tls-cert, tls/tls.crt, --tls-key, tls/tls.key]
          env:
            - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
          envFrom: *s3
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext: *confined
          volumeMounts: *mounts
    service:
      type: ClusterIP
      clusterIP: None
      selector:
        dask.org/cluster-name: dmc
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
